"""A fit as one HTML page that an engineer can check and sign."""
