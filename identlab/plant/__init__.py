"""A PLC on a bench: scans, buses, the base of simulated devices, and users' programs."""
