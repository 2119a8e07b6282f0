"""The names that differ from one module on a shape to another, with their types."""

# The fields that a result shows. Any further ones in the state only serve the scheme.
_SHOWN: tuple[str, ...]
# The fields that are one number, which is their first entry.
_NUMBERS: tuple[str, ...]
# Which axes are periodic.
_RINGS: tuple[bool, ...]


def __getattr__(name: str) -> None:
    """Lets the library be imported as it stands."""
    if name not in __annotations__:
        raise AttributeError(name)
