"""Lines of an input table on North's men by marital status."""


def marital(*shares, prefix="", precision=",900"):
    """The married, the never married and the previously married, as far as there are shares."""
    pairs = zip(("married", "never_married", "previously_married"), shares, strict=False)
    return [f"North,share,{prefix}{status}_men,{share}{precision}" for status, share in pairs]
