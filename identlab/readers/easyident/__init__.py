"""The easyident FS-0018 door module."""
