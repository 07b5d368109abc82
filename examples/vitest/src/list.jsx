import { useState } from 'react';

export function List({ title }) {
  const [items, setItems] = useState([]);
  const [text, setText] = useState('');
  const add = () => {
    setItems([...items, text]);
    setText('');
  };
  return (
    <section>
      <h1>{title}</h1>
      <label>
        Item <input value={text} onChange={(event) => setText(event.target.value)} />
      </label>
      <button type="button" disabled={text === ''} onClick={add}>
        Add
      </button>
      <ul>
        {items.map((item) => (
          <li key={item}>{item}</li>
        ))}
      </ul>
    </section>
  );
}
