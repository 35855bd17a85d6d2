"""The retrackers' compiled inner layers. Times are in gates throughout."""
