def pytest_collection_modifyitems(items):
    """The slow end-to-end files go first, so that parallel workers finish together."""
    items.sort(key=lambda item: {"training": 0, "tests": 1}.get(item.path.parent.name, 2))
