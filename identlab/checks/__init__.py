"""Conformance: the rules, and what holds blocks, devices and recordings against them."""
