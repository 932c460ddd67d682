"""The daemon: an inbox, a crash-safe spool, workers, and the client that talks to them through the folders."""
