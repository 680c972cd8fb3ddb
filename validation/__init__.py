"""Long checks against references. Each module is a command: python -m validation.NAME"""
