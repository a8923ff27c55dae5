"""What people do, with their permissions: the one door for both front ends."""
