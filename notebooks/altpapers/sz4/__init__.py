"""Shenzhou-4 waveform preprocessing (Ji, Zhang, Zhang and Meng)."""
