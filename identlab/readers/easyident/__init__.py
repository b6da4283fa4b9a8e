"""The easyident FS-0018 door module."""

SUMMARY = "Talk to easyident door modules on RS-485."
