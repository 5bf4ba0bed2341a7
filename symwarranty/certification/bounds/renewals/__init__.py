"""Certificates for costs that hold a renewal equation, or that choose a preventive age."""
