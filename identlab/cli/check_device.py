def device() -> None:
    raise NotImplementedError
