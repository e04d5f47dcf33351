"""`clockwright wire`"""
