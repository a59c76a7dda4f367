"""Numbers as people write them."""


def figures(number: float, digits: int = 3) -> str:
    """To so many significant digits, but in full if it is a whole number of a usual size: 110, and not 1.1e+02."""
    return f"{number:.0f}" if 10 ** (digits - 1) <= abs(number) < 1e9 else f"{number:.{digits}g}"
