from hypothesis import settings

# The same examples on every run and machine, and no verdict that depends on speed.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
