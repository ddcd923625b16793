"""Systems whose failure is a Boolean rule over their components, solved by binary decision diagrams."""
