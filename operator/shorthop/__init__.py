"""Shorthop places whole applications on a multi-site cluster within their latency SLAs."""
