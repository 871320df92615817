"""What any method can give besides its loss. Each wraps a method, which sees the plain problem."""
