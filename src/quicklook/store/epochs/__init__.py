"""The epochs in the packet store, and how deliveries and operators change them."""
