import sambridge


class Bill(sambridge.Function):
    inputs = {"amount": float, "price": float}
    outputs = {"cost": float}

    def __init__(self):
        self.calls = []

    def call(self, port, value, inputs):
        self.calls.append([port, value])
        if "price" in inputs and "amount" in inputs:
            yield "cost", inputs["amount"] * inputs["price"]

    def result(self, time):
        return self.calls


def test_each_input_is_answered_at_its_own_time_from_the_values_that_hold():
    top = sambridge.Coupled(["amount", "price"], ["cost"]).add("bill", Bill())
    top.couple("amount", "bill.amount").couple("price", "bill.price").couple("bill.cost", "cost")
    simulation = sambridge.Simulation(top)
    arrivals = [(1, "price", 2), (3, "amount", 4), (7, "price", 3), (7, "amount", 5)]
    for arrival in arrivals:
        simulation.inject(*arrival)
    assert [(event.time, event.value) for event in simulation.run()] == [(3, 8), (7, 15), (7, 15)]
    calls = [["price", 2], ["amount", 4], ["amount", 5], ["price", 3]]
    assert simulation.report().results == {"bill": calls}
