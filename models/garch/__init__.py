"""GARCH, GJR and EGARCH."""

NAMES = {
    stem + suffix: (kind, arguments | {"errors": errors} if suffix else arguments)
    for stem, kind, arguments in (
        ("garch", "GARCH", {}),
        ("gjr", "GARCH", {"asymmetric": True}),
        ("egarch", "EGARCH", {}),
    )
    for suffix, errors in (("", "normal"), ("-t", "t"), ("-skew-t", "skew-t"))
}
