"""The log-likelihood ratio of Lavoie et al., Figure 7, as SQL."""


def ratio_sql(source: str, target: str, both: str, total: str) -> str:
    """-2 log lambda, from expressions for C1, C2, C12 and N.

    Figure 7 is rearranged into sums of `x ln x` over the two-by-two table, where an empty cell
    adds nothing. C12 counts only linked co-occurrences, so C2 - C12 can exceed N - C1 and make the
    figure's p2 pass 1. The cell of pairs with neither pattern is then taken to be empty.
    """
    a = f"({both})::DOUBLE"
    b, c = f"({source} - {a})", f"({target} - {a})"
    d = f"greatest({total} - {source} - {c}, 0)"

    def terms(*counts: str) -> str:
        return " + ".join(f"({count}) * ln(greatest({count}, 1))" for count in counts)

    cells = terms(a, b, c, d, f"{a} + {b} + {c} + {d}")
    margins = terms(f"{a} + {b}", f"{c} + {d}", f"{a} + {c}", f"{b} + {d}")
    # Rounding makes ties of ratios that differ only by the order of the sums.
    return f"round(greatest(2 * (({cells}) - ({margins})), 0), 6)"
