"""One HTML file about a network or a campaign, to send to someone."""
