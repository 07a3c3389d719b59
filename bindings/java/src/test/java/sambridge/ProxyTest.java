package sambridge;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import GenCol.entity;
import model.modeling.MessageInterface;
import model.modeling.atomic;
import model.modeling.content;
import model.modeling.message;
import shop.OfXdevs;
import xdevs.core.modeling.Coupled;
import xdevs.core.modeling.Port;
import xdevs.core.simulation.Coordinator;
import xdevs.core.simulation.SimulationClock;

class ProxyTest {
    @Test
    @SuppressWarnings("unchecked")
    void aModelOnAHostRunsUnderXdevs() {
        try (Connection host = Connection.connect("far", Map.of()); Simulator far = host.create("Processor", Map.of("time", 4))) {
            var proxy = Proxy.of(xdevs.core.modeling.Atomic.class, "far", far);
            var source = new OfXdevs.Source("source", 2);
            Coupled top = new Coupled();
            top.parts.addAll(List.of(source, proxy));
            top.link((Port<Object>) source.getOutPorts().iterator().next(), (Port<Object>) proxy.getInPorts().iterator().next());
            SimulationClock clock = new SimulationClock();
            Coordinator root = new Coordinator(clock, top);
            List<String> solved = new ArrayList<>();
            for (root.initialize(); root.getTN() < 12; root.clear()) {
                double time = root.getTN();
                clock.setTime(time);
                root.lambda();
                proxy.getOutPorts().iterator().next().getValues().forEach(it -> solved.add(time + " " + it.getClass().getSimpleName()));
                root.deltfcn();
            }
            assertEquals(List.of("6.0 Order", "10.0 Order"), solved);
        }
    }

    @Test
    void aScenarioRunsUnderDevsJava() {
        try (Simulator frame = Simulator.scenario(Path.of("examples/efp/frame.toml"), Map.of("generator.period", 3))) {
            atomic proxy = Proxy.of(atomic.class, "frame", frame);
            proxy.initialize();
            proxy.initialize();
            entity job = proxy.out().iterator().next().getValue();
            proxy.deltint();
            message bag = new message();
            bag.add(new content("in", job));
            proxy.deltext(1, (MessageInterface) bag);
            assertEquals(2, proxy.ta());
            Record statistics = (Record) ((Map<?, ?>) frame.result(1)).get("transducer");
            assertEquals(1, statistics.get("mean_turnaround", double.class));
        }
    }

    @Test
    void aFailureThatAnEngineSwallowsIsThrownAgainOnClosing() {
        Simulator idle = Simulator.builtin("Processor", Map.of("time", 1));
        atomic proxy = Proxy.of(atomic.class, "idle", idle);
        proxy.initialize();
        assertThrows(SambridgeException.class, proxy::deltint);
        proxy.deltint();
        assertEquals(Double.POSITIVE_INFINITY, proxy.ta());
        assertTrue(assertThrows(SambridgeException.class, idle::close).getMessage().contains("output must be called first"));
    }
}
