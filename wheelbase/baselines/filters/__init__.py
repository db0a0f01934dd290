"""The filters that several papers share."""
