"""Every error that kgmatch raises on purpose."""


class KgmatchError(ValueError):
    """Bad input, or work that was given up.

    It is a ValueError because rdflib turns most other exceptions into a silent false.
    """


class LoadError(KgmatchError):
    """The data could not be read."""


class PatternError(KgmatchError):
    """A pattern, or something that refers to it, is wrong or unsupported."""


class LimitError(KgmatchError):
    """The work was given up at a limit. Whatever was yielded before stays valid."""


class TimeLimitError(LimitError):
    """The timeout passed.

    ``best`` is the best subgraph that `search` had found by then, unproven, or None.
    """

    best: object = None
