"""Operations that make one table or improvement scale from others."""
