"""Many seeded runs on networks with known answers: is each one right, or else warned?"""
