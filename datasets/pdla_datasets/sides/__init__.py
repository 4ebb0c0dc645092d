"""Files that go with an instance: costs, groups, an order and advice."""
