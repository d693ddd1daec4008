"""What all seven markets share: orders go into one book, the auction clears it, and the deals are carried out."""

from econ_env.banking.contracts import sign
from econ_env.banking.state import World, stage
from econ_env.economy import Array
from econ_env.keyed import subkey
from econ_env.markets.auction import Book, clear, contracts

Deals = tuple[Array, Array, Array]  # the buyer, the seller and the quantity of each


@stage
def bid(book: Book, agent: int, quantity: float, limit: float) -> None:
    book.bid_quantity[agent], book.bid_limit[agent] = max(quantity, 0.0), limit


@stage
def ask(book: Book, agent: int, quantity: float, limit: float) -> None:
    book.ask_quantity[agent], book.ask_limit[agent] = max(quantity, 0.0), limit


@stage
def hold_auction(world: World, book: Book, market: int) -> Deals:
    """Clear the orders of all who are in business, and empty the book."""
    for index in range(world.rules.first_firm, world.rules.central_bank):
        if world.agents[index].suspended:
            book.bid_quantity[index] = book.bid_budget[index] = book.ask_quantity[index] = 0.0
    key = subkey(world.key, market)
    world.markets[market].price, world.markets[market].volume = clear(book, key), 0.0
    for index in range(len(world.agents)):
        world.markets[market].volume += book.sold[index]
        book.bid_quantity[index] = book.bid_budget[index] = book.ask_quantity[index] = 0.0
    return contracts(book, key)


@stage
def sign_contracts(world: World, market: int, kind: int, deals: Deals) -> None:
    """Those who sell labour or funds come to hold contracts, at the price that clears the market."""
    buyers, sellers, sizes = deals
    rate = world.markets[market].price
    for deal in range(len(sizes)):
        sign(world.contracts, world.shelves, world.ledger, kind, sellers[deal], buyers[deal], sizes[deal], rate)
