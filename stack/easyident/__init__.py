"""Both ends of an easyident line."""
