def block() -> None:
    raise NotImplementedError
