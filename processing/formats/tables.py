"""Tables that people save or type."""


def is_table(head: bytes) -> bool:
    return False
