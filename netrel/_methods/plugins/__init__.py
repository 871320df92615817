"""Plug-ins: methods written outside netrel, wrapped so that they run like its own."""
