"""How far an antenna's gain toward another radio is below its peak: its roll-off, in dB."""
