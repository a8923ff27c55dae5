"""Would the advice have helped on our own runs?"""
