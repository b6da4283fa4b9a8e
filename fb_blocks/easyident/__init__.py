"""The blocks of the easyident FS-0018 door module."""
