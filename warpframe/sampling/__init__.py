"""The sampler interface, its building blocks and the plugin registry."""
