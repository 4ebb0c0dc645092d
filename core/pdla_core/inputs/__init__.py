"""Every object that a user passes is cleaned here, once."""
