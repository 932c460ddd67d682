"""What a device offers and charges: profiles, costs and routing."""
