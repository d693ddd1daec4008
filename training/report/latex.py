"""Text that pdfLaTeX sets as it reads, with no further package."""

import unicodedata

_MATH = {"<": "<", ">": ">", "−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "≤": r"\leq", "≥": r"\geq"}
_MATH |= {"≈": r"\approx", "≠": r"\neq", "→": r"\to", "←": r"\gets", "∞": r"\infty", "√": r"\surd", "∂": r"\partial"}
_MATH |= {"∈": r"\in", "∝": r"\propto", "∑": r"\Sigma", "′": "'", "ς": r"\varsigma", "ε": r"\varepsilon", "ο": "o"}
_MATH |= {"λ": r"\lambda", "Λ": r"\Lambda", "ϵ": r"\epsilon", "ϕ": r"\phi", "φ": r"\varphi"}
_SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_SPECIAL |= {"[": "{[}", "]": "{]}", "*": "{*}", '"': r"\texttt{\char34}"}
_SPECIAL |= {sign: "\\" + sign for sign in "&%$#_{}"} | {sign: f"${code}$" for sign, code in _MATH.items()}
_SPECIAL |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))  # LaTeX has no names for these capitals
_SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}


def _sign(sign: str) -> str:
    if sign in _SPECIAL or sign.isspace():
        return _SPECIAL.get(sign, " ")
    match unicodedata.name(sign, "").split():
        case ["GREEK", size, "LETTER", name]:
            return f"$\\{name.lower() if size == 'SMALL' else name.title()}$"
        case ["GREEK", *_] if (plain := unicodedata.normalize("NFKD", sign)[0]) != sign:
            return _sign(plain)
    kind = unicodedata.decomposition(sign).partition(" ")[0]
    if kind in _SCRIPTS:
        return f"{_SCRIPTS[kind]}{{{escaped(unicodedata.normalize('NFKC', sign))}}}"
    return "" if unicodedata.combining(sign) else sign


def escaped(text: str) -> str:
    """Scripts other than Latin and Greek stay as they are, for XeLaTeX or LuaLaTeX."""
    return "".join(map(_sign, unicodedata.normalize("NFC", text)))
