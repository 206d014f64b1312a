"""Every read that needs the access rule."""
