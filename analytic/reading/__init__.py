"""From a user's file or dictionary to a Model."""
