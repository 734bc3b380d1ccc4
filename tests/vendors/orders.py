"""A `confirm` that keeps what it was told."""

from gatefid.devices.consent import Order


class Asked(list):
    def __init__(self, answer=True):
        super().__init__()
        self.answer = answer

    def __call__(self, shots, circuits, jobs, price, surplus):
        self.append(Order(shots=shots, circuits=circuits, jobs=jobs, price=price, surplus=surplus))
        return self.answer
