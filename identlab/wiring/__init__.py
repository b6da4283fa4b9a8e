"""How each kind of reader joins a plant: its `add_...` method, and what that returns."""
