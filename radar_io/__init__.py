"""The sensor's side: chirp profile, frame, wire format, files, capture card and simulator."""
