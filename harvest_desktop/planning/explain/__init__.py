"""The sentences and cautions that go with a decision, written once it is made."""
