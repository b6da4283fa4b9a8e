"""Any DP slave."""
