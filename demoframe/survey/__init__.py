"""Internal: birth histories to births, exposure and design-based errors."""
